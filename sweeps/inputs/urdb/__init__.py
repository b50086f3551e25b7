"""A record of OpenEI's Utility Rate Database: its rates, and notices of what is not modelled."""

from sweeps.inputs.urdb.left_out import record_notices
from sweeps.inputs.urdb.rates import rates_in
from sweeps.inputs.urdb.record import Record, open_record
