' A block that only an integer points to is kept, a file can point to instances of itself, and `end` in a sub stops.
const HEAPSIZE = 512
class link using "chain_link.bas"
dim address as uinteger
dim sizes(1 shl 2)
dim first, second as link, junk$
sub keep
  var block = new integer(2)
  block(2) = 77
  address = cast(uinteger, block)
end sub
sub finish
  if address then end
end sub
keep
for i = 1 to 100
  junk$ = "????????" + chr$(48 + i mod 10)
next
print lpeek(address + 4); " "; sizeof(sizes)
first.value, second.value, first.rest = 1, 20, @second
print first.total()
if len junk$ = 9 print asc "A" + 1
finish
print "wrong: still running"
