"""The adaptive method on machines that break its model: risk, distance kept, speed."""
