' Members, shared variables and locals each lie in the order of their declarations, even one that is needed early.
const early = sizeof(half)
dim first as ubyte
dim whole as integer
dim half as ushort
dim table(2) as ubyte
dim last as integer
dim shared as integer head = 5, tail = 6

sub fill(p as integer ptr, count)
  for i = 0 to count - 1
    p(i) = 10 * (i + 1)
  next
end sub

sub locals(a, b)
  dim as integer c, d
  fill(@a, 4)
  print a; " "; b; " "; c; " "; d
end sub

var start = varptr(first)
print varptr(whole) - start; " "; varptr(half) - start; " "; varptr(table(0)) - start; " "; varptr(last) - start
print lpeek(varptr(head) + 4); " "; early
locals(0, 0)
