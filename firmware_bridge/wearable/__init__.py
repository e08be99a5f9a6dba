"""OT Bioelettronica's Sessantaquattro and Muovi amplifiers, which dial in over Wi-Fi."""
