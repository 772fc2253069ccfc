* Pulse shaper: the size of z's slope after a Bessel low-pass. Each edge of a z
* that swings to +-level gives one pulse, 1 V high and about 50 us wide.
* `crest` is the peak of the filter's impulse response for a corner of 1 rad/s.
.subckt shaper z s corner=7.5k level=0.7 crest=0.451
Xsmooth z mid lowpass f={bessel_f1*corner} q={bessel_q1}
Xslope mid slope resonator f={bessel_f2*corner} q={bessel_q2}
+ gain={bessel_f2*bessel_q2/(2*level*crest)}
Bsize s 0 V=abs(v(slope))
.ends shaper
