"""`python -m ropp_geo_cli`, for where the `ropp-geo` script is not on the PATH."""

from . import main

if __name__ == "__main__":
    main(prog_name="ropp-geo")
