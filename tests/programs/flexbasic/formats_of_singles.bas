' suite: flags=--flexbasic
' Singles as text, at the edges of each layout.
const HEAPSIZE = 512
dim one as single
one = 1 + cpuid()
print 2 * one / 3; " "; 0.00099 * one; " "; 0.999996 * one; " "; 99999.5 * one; " "; one / 0; " "; -one / 0
print str$(one / 3); " "; str$(1234567 * one); " "; str$(1e10); " "; str$(0.00001); " "; str$(0.0001); " "; str$(100000)
print using "[#.##] [#.##] [#.##] [##.#] [#.#] [##.##]"; 0.006 * one, 0.004 * one, 0.0001 * one, 9.96 * one, 9.96 * one, 0.0
print using "[###] [%%%%] [+##.#] [#.##] [############.#]"; 2.7 * one, -2.2 * one, 1.25001 * one, -0.5 * one, 1e10 * one
print val("  +12.5e-1x"); " "; val(".5"); " "; val("12345678901234"); " "; val(""); " "; val%("&hff"); " "; val%("-%101")
print using "& and &"; 1
print using "&: "; 1, 2
