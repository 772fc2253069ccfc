* Modulators of a rectangular carrier. `sharpness` sets how steep its edges are.
* A formula, unlike PULSE, sets no breakpoints, so the solver keeps an even step.

* The carrier rises from rest*amplitude between pulses to 2*amplitude at a peak.
.subckt am s out ref carrier=354k phase=0 amplitude=4.625 rest=1 sharpness=4
Bout out ref V={amplitude}*({rest}+(2-{rest})*v(s))
+ *tanh({sharpness}*cos({two_pi*carrier}*time+{phase}))
.ends am

* The frequency rises from carrier-deviation between pulses to carrier+deviation.
.subckt fm s out ref carrier=354k phase=0 amplitude=5.1 deviation=10k sharpness=4
Gturn 0 angle s 0 {two_pi*2*deviation*1n}
Cturn angle 0 1n
.ic v(angle)=0
Bout out ref V={amplitude}
+ *tanh({sharpness}*cos({two_pi}*({carrier}-{deviation})*time+{phase}+v(angle)))
.ends fm
