' suite: flags=--flexbasic
' Quoted and missing fields, long lines, get and put, a redirected console, and errors from devices.
const HEAPSIZE = 1536
dim queue(511) as ubyte
dim head, tail, problem
sub push(c)
  queue(head and 511) = c
  head += 1
end sub
function pop()
  if tail = head return -1
  tail += 1
  return queue((tail - 1) and 511)
end function
sub refuse(c)
  throw c
end sub
dim a$, b$, n, done
dim as ushort sent(1) = {1000, 2000}, got(3)
var h = freefile()
open SendRecvDevice(@push, @pop, nil) as #h
print #h, " ""x, y"" , plain"
input #h, a$, b$, n
print h; freefile(); " ["; a$; "] ["; b$; "] "; n
print #h, string$(300, "z")
line input #h, a$
print len(a$)
put #h,, sent(0), 2
get #h,, got(0), 4, done
print got(0); " "; got(1); " "; done
open SendRecvDevice(@push, nil, nil) as #0
print "hidden";
close #0
print ucase$(input$(10, h))
open SendRecvDevice(@refuse, nil, nil) as #3
try
  print #3, "A"
catch problem
  print "thrown "; problem
end try
try
  open SendRecvDevice(nil, nil, nil) as #99
catch problem
  print strerror$(problem); " "; geterr(); geterr()
end try
print instrrev(6, "abcabc", "bc"); instrrev(4, "abcabc", "bc"); instrrev(1, "abcabc", "bc"); " "; lpad$("abcdef", 3, "x")
settime "2024-02-29 23:59:58"
print date$(); " "; time$()
on 2 + cpuid() gosub first, second
on 3 + cpuid() gosub first, second
end
first:
  print "wrong"
second:
  print "second"
  return
