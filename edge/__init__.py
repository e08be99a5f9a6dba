"""myoedge: motor unit discharges from EMG in real time, and a hand that follows them."""
