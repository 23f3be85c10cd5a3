CON
  STRIDE = 1

VAR
  long total

PUB bump(times = 1)
  total += times * STRIDE
  return total

PUB more = bump

PUB forever(place)
  long[place] := STRIDE + total
