"""The paper's method: a semidefinite program chooses the feedback anew in every solve."""
