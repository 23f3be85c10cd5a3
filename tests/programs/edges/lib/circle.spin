VAR
  long radius, thrice

PUB resize(n)
  radius := n
  thrice := 3 * n

PUB area
  return thrice * radius
