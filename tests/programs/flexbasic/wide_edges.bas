' suite: flags=--flexbasic
' 64-bit operations at the edges of their halves, conversions, and reading and printing.
const HEAPSIZE = 512
dim as longint a, b, one
dim u as ulongint
one = 1 + cpuid()
a = -9223372036854775807 * one - 1
print a; " "; a + 1; " "; not a; " "; abs(a + 1)
print one shl 31; " "; one shl 32; " "; a shr 0; " "; a shr 32; " "; a shr 63
u = a
print u; " "; u shr 1; " "; u / 3; " "; u mod 10000000007; " "; u > 5; " "; sqrt(u)
b = 123456789012345678 * one
print b / 1000000000039; " "; -b / 1000000000039; " "; -b mod 1000000000039; " "; b / b; " "; 5 / b
print b and &hFFFF_0000_FFFF; " "; (b or 1) xor b; " "; b * b
dim x as single
x = b
print x; " "; cast(single, u); " "; cast(longint, -1e10 * one); " "; cast(ubyte, b)
print using "[############] [+###]"; -one shl 33, b
read a, b
print a; " "; b
data -5000000000, &h1_0000_0001
select case b
case 1
  print "wrong"
case 4294967296 to 4294967299
  print "in range"
end select
if one shl 40 then print "true by its high half"
