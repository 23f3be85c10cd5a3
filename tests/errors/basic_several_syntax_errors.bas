' Each costs one line, and the blocks around them draw no further errors.
for i = 1 too 3 ' error: too
  print (1 + 2 ' error: expected
next
x = &hFG ' error: digit
print 1 ? 2 ' error: meaning
