' suite: flags=--fixedreal
' The library takes and gives 16.16 numbers too.
dim one as single
one = 1 + cpuid()
print sqrt(2 * one); " "; sqrt(30000 * one); " "; sin(one); " "; (2 * one) ^ 3; " "; atan2(one, -one)
print round(2.5 * one); " "; round(-2.5 * one); " "; round(-2.4 * one); " "; int(-2.9 * one)
print val("-1.25") * one; " "; str$(one / 8); " "; one / 0; " "; -7 * one / 2
print using "##.##"; 3.14159 * one
