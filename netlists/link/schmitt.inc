* Non-inverting Schmitt trigger: q rises as d passes `high`, and falls at `low`.
* `swing` is how far the LF256's output gets on this supply, and sets the resistors.
.subckt schmitt d q low=2.5 high=2.7 supply=9 swing=7.11 rfeedback=100k
.param ratio={(high-low)/(2*swing)}
Vcc vcc 0 {supply}
Vee vee 0 {-supply}
Vreference reference 0 {(high+low)/2/(1+ratio)}
Rinput d trip {ratio*rfeedback}
Rfeedback q trip {rfeedback}
XU trip reference vcc vee q lf256
* With two stable states it has no one operating point, so start it low.
.ic v(xu.pole)={-swing}
.ends schmitt
