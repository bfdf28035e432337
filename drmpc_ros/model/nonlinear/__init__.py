"""Models and constraints given as equations. CasADi is imported only once one is made."""
