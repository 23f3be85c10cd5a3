' A loop ends where its variable would wrap round, and mixed signs compare by their true values.
dim small as ubyte, u as uinteger, big as longint
dim i, n
n = cpuid()
for small = 253 to 255 : print small; " "; : next : print "|"; small
for u = 2 + n to 0 step -1 : print u; " "; : next : print "|"
for u = 0 to n - 1 : print "wrong" : next
for u = 4294967294 to 4294967295 : print u; " "; : next : print "|"
for i = 2147483646 to 2147483647 : print i; " "; : next : print "|"
for i = -2147483647 to -2147483648 step -1 : print i; " "; : next : print "|"
for big = 4294967295 to 4294967297 step 2 + n : print big; " "; : next : print "|"
for x# = 1 to 0 step n - 0.5 : print x#; " "; : next : print "|"
for k as short = 1 to 2 : print k; : next : print
u = 4_000_000_000
i = n - 1
print u > i; " "; i < u; " "; u < 5 + n; " "; i >= u; " "; u + 1; " "; u / 2
do
  for i = 1 to 3
    if i = 2 exit do
  next
loop
print "left both at "; i
