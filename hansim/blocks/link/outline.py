"""netlists/link.cir with a link's choice of blocks, and no signal, as its schematics show it."""

from typing import TYPE_CHECKING

from hansim.blocks.link.spice import as_block, with_agc_bypassed
from hansim.spice.builtin import builtin_netlist
from hansim.spice.netlist import Netlist

if TYPE_CHECKING:
    from hansim.systems.link import Link


def outline(link: "Link") -> Netlist:
    carrier, am = {"carrier": link.carrier}, link.modulation == "am"
    depth = {"rest": link.am_rest} if am else {"deviation": link.deviation}
    netlist = as_block(builtin_netlist("link"), "Xmodulator", link.modulation, **carrier, **depth)
    netlist = as_block(netlist, "Xchannel", link.medium)
    netlist = as_block(netlist, "Xfilter", "ceramic", centre=link.carrier)
    if not am:
        netlist = as_block(netlist, "Xdetector", "fm_detector", **carrier)
    thresholds = {"low": link.threshold_low, "high": link.threshold_high}
    netlist = as_block(netlist, "Xschmitt", "schmitt", **thresholds)
    return netlist if link.agc else with_agc_bypassed(netlist)
