"""The PC algorithm. `stable.py` has its loop; the other files add order, knowledge and evidence."""
