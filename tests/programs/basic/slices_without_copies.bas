' Slices that are only added, printed, measured or compared take no heap, and mean what copies would.
const HEAPSIZE = 128
dim s$, nothing$, n
dim held(16) as any
function loud$(t$)
  print "<"; t$; ">";
  return t$
end function
s$ = "propeller"
n = cpuid()
print left$(s$, 4) + chr$(n) + "-" + chr$(65 + n) + right$(s$, 3) + nothing$ + mid$(s$, 4, 2)
print loud$("a") + loud$("b")
var t$ = chr$(n) + left$(s$, n - 1) + chr$(256 + 66 + n) + mid$(nothing$, 2) + right$(nothing$, 2) + mid$(s$, 9, 5)
print t$; " "; len(t$)
for i = 1 to 16
  held(i) = new ubyte(8)
next
print "full: "; held(16) = nil; " "; s$ + s$ = nil
print len(mid$(s$, 3)); " "; asc(right$(s$, 1)); " "; asc(mid$(s$, 20)); " "; asc(nothing$); " "; len(nothing$)
print left$(s$, 4) = "prop"; left$(s$, 4) < "propa"; left$(s$, 4) > "pro"; left$(s$, 4) < "pr"; left$(s$, 0) = nothing$
print mid$(s$, 2, 3); " "; left$(s$, 99); " "; nothing$ = ""
