VAR
  long table[4], single

PUB main | level, total, previous, bits, i
  level := ina
  if level >= 5                 ' warning: =>
    table[4] := 1               ' warning: outside
  repeat i from 0 to 7
    total += level              ' warning: total
    ' None of these is suspect.
    if i > 0
      outa := previous
    previous := ina
    bits := bits << 1 | ina[0]
  single[1] := @table[4] + table.byte[15]
