' A FlexBASIC program must not be misread: the first pass is certain to use index 0.
dim squares(9)
for i = 0 to 9
  squares(i) = i * i ' error: flexbasic
next
for i = 9 to 1 step -1
  print squares(i - 1) ' error: flexbasic
next
for i = 0 to 9
  if i > 0 print squares(i)
  for j = 1 to i
    print squares(i)
  next
next
