"""How large a scenario may be. Past these it is refused before any work starts."""

MAX_ELEMENTS = 16_384
MAX_MOVING_ELEMENTS = 256
MAX_USERS = 128
MAX_USER_ANTENNAS = 64
MAX_TOTAL_ANTENNAS = 256
MAX_SCATTERERS = 256
MAX_NAME_LENGTH = 200
MAX_COORDINATE = 1e7
# Beyond these, double precision no longer resolves the noise floor or the phase.
MAX_SNR_DB = 130
MAX_WAVELENGTHS = 1e10
