"""The columns of `Members.progress`. Kernels keep a member's state in one row of doubles."""

T, H = 0, 1  # the time reached, and the step size, which is 0 before the first time step
RTOL, ATOL, TRACE = 2, 3, 4  # a falling species below TRACE gets a wider rtol
LAST_H, LAST_ERROR, REJECTIONS = 5, 6, 7  # the memory of the step size controller
NEXT_OUTPUT, STEPS = 8, 9  # the index of the next output time, and the time steps tried
PROGRESS = STEPS + 1  # the number of columns
TOLERANCES = slice(RTOL, TRACE + 1)
