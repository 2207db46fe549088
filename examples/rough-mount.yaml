# A scenario for `suntrack simulate`: a cheap mount, set down by eye, under made-up broken cloud.
mount:
  polar_altitude_error_deg: -2
  polar_azimuth_error_deg: 3
  hour_offset_deg: 2.5
  declination_offset_deg: -3
  cone_deg: 0.3
  axis_skew_deg: 0.1
  hour_backlash_deg: 0.05
  declination_backlash_deg: 0.05
  periodic_error_deg: 0.008
  hour_gear_ratio: 1.0006
  hour_wheel_error:
    - {harmonic: 1, amplitude_deg: 0.08, phase_deg: 40}
    - {harmonic: 2, amplitude_deg: 0.03, phase_deg: 200}
    - {harmonic: 5, amplitude_deg: 0.005}
  declination_wheel_error:
    - {harmonic: 1, amplitude_deg: 0.06, phase_deg: 110}
  flexure_deg: 0.06
  settling_deg: 0.03
  thermal_drift_deg_per_c: 0.0004
  wind_deg: 0.002
  aperture_ovality: 0.01
sky: {cloud_cover: 0.25}
shade:
  - {azimuth_deg: [100, 106], elevation_deg: [0, 40]}    # a mast
