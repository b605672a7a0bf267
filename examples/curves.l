; Two classic curves, in Fractint's notation.

Snowflake {
  Angle 6
  Axiom F++F++F
  F=F-F++F-F
}

Dragon {
  Angle 4
  Axiom FA
  A=A+BF+
  B=-FA-B
}
