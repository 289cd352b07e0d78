"""What the cells of a column mean: numbers, dates, clock times and spans."""
