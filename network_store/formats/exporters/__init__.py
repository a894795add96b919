"""Writers of other programs' formats, which hold one member at one temperature."""
