# For the tour: the mount was set down half a degree out, and at noon a wire breaks.
mount:
  hour_offset_deg: 0.5
faults:
  - {at: "2027-06-21T12:00", kind: sensor-unplugged, channel: poa}
