' suite: flags=--flexbasic
' Classes returned, swapped and initialised; bit fields; interfaces with methods of their own; tables of pointers.
const HEAPSIZE = 512
type point
  x as integer
  y as integer
end type
class packed
  dim tag as ubyte
  low:3 as uinteger
  high:4 as integer
  dim last as ushort
end class
interface named
  implements function number() as integer
  function label() as string
    return "#" + strint$(number())
  end function
end interface
class plain
  dim n
  function number() as integer
    return n
  end function
end class
class titled
  def number() = 2
  function label() as string
    return "two"
  end function
end class
type action as function(n as integer) as integer
def doubled(n) = 2 * n
def squared(n) = n * n
dim shared as action actions() = {@doubled, @squared}
dim shared as point corners(1) = {{1, 2}, {3, 4}}
dim shared as integer ptr third = @corners(1).x

function moved(p as point, by) as point
  moved = p
  moved.x += by
end function
sub locals
  dim grid(1, 2) as short = {{1, 2}, {-4, 5 + cpuid(), 6}}
  dim shared calls = 10
  calls += 1
  print grid(0, 1); grid(0, 2); grid(1, 0); grid(1, 1); " "; calls
end sub

dim as point a, b
a = moved(moved(corners(0), 10), 100)
b = corners(1)
a, b = b, a
print a.x; " "; b.x; " "; b.y; " "; moved(a, 1).x; " "; third(0)
dim bits as packed
bits.tag, bits.low, bits.high, bits.last = 255, 13, -3, 7
bits.low += 1
print bits.tag; " "; bits.low; " "; bits.high; " "; bits.last; " "; sizeof(packed); " "; offsetof(packed, last)
dim one as plain, two as titled, both(1) as named
one.n = 1
both(0), both(1) = one, two
for i = 0 to 1
  print both(i).label(); " "; both(i).number(); " "; actions(i)(5)
next
locals
locals
