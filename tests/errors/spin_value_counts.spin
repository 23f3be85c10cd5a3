PUB main | a, b, c
  a, b, c := pair               ' error: 3
  a := pair + 1                 ' error: results

PRI pair : x, y
  return 1, 2, 3                ' error: 2
