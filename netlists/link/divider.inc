* The paper's Fig. 12: resistors stand for the skin's loss, and add the output of
* a noise generator. The paper gives no load, so 50 ohms is assumed.
* `contact` is unused: it lets this block and the skin take each other's place.
.subckt divider in noise contact out rsource=2k rsignal=20k rgenerator=50 rnoise=20k rload=50
Rsource    in     sent  {rsource}
Rsignal    sent   out   {rsignal}
Rgenerator noise  hiss  {rgenerator}
Rnoise     hiss   out   {rnoise}
Rload      out    0     {rload}
.ends divider

* The part of a broadband noise that lies near the carrier, from its two
* baseband components. The rest would never pass the receiver's filter.
.subckt generator i q out carrier=354k phase=0
Bout out 0 V=v(i)*cos({two_pi*carrier}*time+{phase})-v(q)*sin({two_pi*carrier}*time+{phase})
.ends generator
