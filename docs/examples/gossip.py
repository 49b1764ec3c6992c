"""Gossip averaging that survives loss: push-sum with running totals."""

import emulator

CODEC = emulator.Codec(tuple[int, float, float])


async def average(node):
    value, weight = float(node.index), 1.0
    given = (0.0, 0.0)  # all that it has ever given to each neighbour
    taken = dict.fromkeys(node.neighbours, (0, 0.0, 0.0))
    for step in range(1, 101):
        value, weight = value / (len(taken) + 1), weight / (len(taken) + 1)
        given = (given[0] + value, given[1] + weight)
        for neighbour in node.neighbours:
            node.send(neighbour, CODEC.encode((step, *given)))
        wake = node.now() + 0.01
        while packet := await node.receive(timeout=wake - node.now()):
            before, total = taken[packet.sender], CODEC.decode(packet.payload)
            if total[0] > before[0]:  # a later total makes up for every lost one
                value, weight = value + total[1] - before[1], weight + total[2] - before[2]
                taken[packet.sender] = total
    return value / weight


if __name__ == "__main__":
    for transport in ("sim", "udp"):
        network = {"topology": "ring", "latency": "3 ms", "loss": "20%"}
        result = emulator.run_agents(average, 5, network=network, transport=transport)
        print(transport, [round(estimate, 2) for estimate in result.returned.values()])
