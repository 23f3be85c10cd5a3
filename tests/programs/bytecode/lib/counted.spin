VAR
  long total

PUB gain(amount)
  return total += amount

PUB give_up(depth)
  if depth == 0
    abort 7
  give_up(depth - 1)
