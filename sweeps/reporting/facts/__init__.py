"""What a report is drawn from: the sizing, and the further figures that only a report needs."""
