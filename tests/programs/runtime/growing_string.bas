' Dead copies, and the registers that once held them, must not crowd a string out of the default heap.
dim text$, failures
for pass = 1 to 5
  text$ = ""
  for i = 1 to 60
    text$ = text$ + chr$(48 + i mod 10)
  next
  if len(text$) <> 60 failures = failures + 1
next
print text$; " failures="; failures
