' suite: targets=p2
' A label of an object's DAT block is a variable, and the start of a table.
dim notes as class using "scale.spin2"
dim counters as class using "open_counters.spin2"
dim p as ushort ptr
p = @notes.pitches
print p(2); " "; counters.limit + 0
