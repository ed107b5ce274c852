"""Connects the controller to a building's equipment: points in, points out.

    points          the one table of points, and which values are believable
    config/         the configuration file, and the key and password that go with it
    point_store     the latest inputs and outputs, shared by every thread
    meter_pair      keeps the power meters' values of one moment together
    remembered      the facts about inputs that must outlast a restart
    control_step    one tick: from the inputs, through the controller, to the outputs
    registers       numbers to and from Modbus registers
    serving/        offers the table over Modbus TCP, BACnet/IP and MQTT
    polling/        reads and writes other Modbus devices
    runner          starts the threads, ticks, and withdraws the commands at the end
    check/          `--check`
    fault_log       logs a lasting fault once
    threads         runs a function in the background
    demo_plant      a simulated plant that answers as a Modbus device

The tick touches only the point store, so no device, client or service can delay it.
docs/bridge.md describes it for users. No Python name here is public.
"""
