' suite: flags=--flexbasic
' Aliases, register variables, data in shared assembly, routines and templates of other files, and alloca.
declare function twice lib "doubler.bas" (x as integer) as integer
dim tools as class using "doubler.bas"
dim number as single
declare bits alias number as integer
declare pattern alias bits
dim register counter as integer
dim first(3), second(3)
asm shared
small   byte    1, 2, $03, "ab"
        alignl
large   long    7, 3 << 4, -1
end asm
sub scratch
  dim as integer ptr room = __builtin_alloca(16)
  room(3) = 4
  print __FUNCTION__; " "; room(0); room(3)
end sub

number = 1 + cpuid()
counter = 5 : counter += 2
print hex$(pattern); " "; counter; " "; varptr(number) = cast(uinteger, @bits)
var bytes = @small, longs = @large
print bytes(2); " "; bytes(4); " "; longs(1); " "; longs(2); " "; large
print twice(4); " "; twice(4); " "; tools.twice(4); " "; tools.biggest(3, 4); " "; tools.biggest("b", "a")
first(2) = 9
second = first
print second(2)
scratch
