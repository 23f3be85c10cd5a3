VAR
  long side

PUB resize(n)
  side := n

PUB area
  return side * side
