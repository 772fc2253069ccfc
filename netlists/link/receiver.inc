* What follows the ceramic filter: gain control, and a detector for AM or for FM.

* Feed-forward gain control. Two lags of `tau` average the input's amplitude, and
* the gain brings that to `level`, within a factor of `reach` either way.
* `start` is that average at time 0, as a share of `level`.
.subckt agc in out level=6.5 tau=0.5m reach=100 start=1
Bsense 0 first I={two_pi/4/level/1k}*abs(v(in))
Rfirst first 0 1k
Cfirst first 0 {tau/1k}
Gsecond 0 share first 0 1m
Rsecond share 0 1k
Csecond share 0 {tau/1k}
.ic v(first)={start} v(share)={start}
Bgain out 0 V=v(in)/min(max(v(share),{1/reach}),{reach})
.ends agc

* A half-wave rectifier and a Bessel low-pass.
.subckt am_detector in d rload=2k corner=7.5k gain=1.15
Drectify in half d1n4148
Rload half 0 {rload}
Xsmooth half d bessel corner={corner} gain={gain}
.ends am_detector

* A limiter and a quadrature detector: at the carrier the tank lags by 90 degrees,
* so its product with the limiter's output follows the frequency.
.subckt fm_detector in d carrier=354k knee=3 tank_q=5 corner=7.5k gain=1.3 offset=2.95 step=0
Blimit limited 0 V=tanh(v(in)/{knee})
* A fixed step also steepens the tank's phase, by this factor.
.param steeper={1+pwr(two_pi*carrier*step,2)/6}
Xtank limited lagged lowpass f={warped(carrier,step)} q={tank_q/steeper} gain={steeper}
Bmix product 0 V={offset}-{gain}*v(limited)*v(lagged)
Xsmooth product d bessel corner={corner}
.ends fm_detector
