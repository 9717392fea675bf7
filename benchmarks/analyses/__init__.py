"""Four analyses with seeded facts, for the benchmark of lost facts.

Each function makes the input of the program of its name, in this folder. As in real exports, most
relations are regular, some rows are optional, and a few are missing for no reason.
"""

from collections import defaultdict
from pathlib import Path

FOLDER = Path(__file__).parent
# The share of rows that are dropped from every larger relation, so that the lost row is not the
# only irregularity.
NOISE = 0.005


def facts_of(name, rng):
    rows = defaultdict(list)
    FAMILIES[name](rng, lambda relation, *values: rows[relation].append(values))
    return {
        relation: [row for row in dict.fromkeys(own) if len(own) < 50 or rng.random() > NOISE]
        for relation, own in rows.items()
    }


def points_to(rng, add):
    arities = {f"f{number}": rng.randint(1, 3) for number in range(30)}
    for type_ in "char*", "node*", "void*":
        add("pointer_type", type_)
    opcodes = ["alloc", "cast", "phi", "load", "store", "field", "address", "call", "add"]
    for function, arity in arities.items():
        known = []

        def new_variable(type_=None, function=function, known=known):
            known.append(f"{function}:%{len(known)}")
            add("variable", known[-1], function, type_ or rng.choice(["char*", "node*", "void*"]))
            return known[-1]

        def operand(known=known):
            return rng.choice(known[-6:])

        for position in range(arity):
            add("parameter", function, position, new_variable())
        body = rng.choices(opcodes, [3, 3, 1, 3, 3, 2, 0.5, 1.5, 2], k=rng.randint(10, 30))
        for line, opcode in enumerate([*body, "return"]):
            at = f"{function}:{line}"
            add("instruction", at, function, opcode, f"{function[:2]}.c", line, rng.randrange(4))
            if opcode == "alloc":
                add("alloc_size", at, rng.choice([8, 16, 32]))
            elif opcode == "cast":
                add("cast_from", at, operand())
            elif opcode == "phi":
                for position in range(rng.randint(2, 3)):
                    add("phi_value", at, position, operand())
            elif opcode == "load":
                add("load_address", at, operand())
                if rng.random() < 0.05:
                    add("is_volatile", at)
            elif opcode == "store":
                add("store_address", at, operand())
                add("store_value", at, operand())
            elif opcode == "field":
                add("field_base", at, operand())
                add("field_offset", at, rng.choice([0, 8, 16]))
            elif opcode == "address":
                add("address_of", at, rng.choice([*arities]))
            elif opcode == "call":
                callee = rng.choice([*arities])
                if rng.random() < 0.8:
                    add("direct_callee", at, callee)
                else:
                    add("indirect_callee", at, operand())
                for position in range(arities[callee]):
                    add("argument", at, position, operand())
            elif opcode == "return" and rng.random() < 0.7:
                add("return_value", at, operand())
            if opcode not in ("store", "return") and (opcode != "call" or rng.random() < 0.7):
                add("result", at, new_variable("int" if opcode == "add" else None))


def disassembly(rng, add):
    registers = range(1, 9)
    for operand in registers:
        add("register", operand, f"r{operand}")
    operands = {}

    def immediate(value):
        add("immediate", operands.setdefault(value, 100 + len(operands)), value)
        return operands[value]

    def decode(at, size, opcode, targets):
        if opcode in ("jmp", "jne", "call"):
            first, second = immediate(rng.choice(targets)), 0
        elif opcode == "ret":
            first = second = 0
        else:
            first = rng.choice(registers)
            second = rng.choice(registers) if rng.random() < 0.7 else immediate(rng.randrange(64))
        add("decoded", at, size, rng.choice(["", "", "rex"]), opcode, first, second, size // 2)

    opcodes, weights = ["mov", "add", "cmp", "jne", "jmp", "call"], [8, 3, 2, 2, 0.3, 1.5]
    at, functions = 4096, []
    for _ in range(25):
        functions.append({})
        for _ in range(rng.randint(8, 24)):
            functions[-1][at] = rng.randint(1, 5)
            at += functions[-1][at]
        at += rng.randrange(8)
    add("section", "text", 4096, at - 4096)
    add("section", "data", 65536, 4096)
    for address in range(4096, at):
        add("byte", address, rng.randrange(256))
    starts = [min(sizes) for sizes in functions]
    for number, sizes in enumerate(functions):
        start, last = min(sizes), max(sizes)
        add("unwind", start, last + sizes[last])
        if rng.random() < 0.5:
            add("export", start, last - start, "function", "global", f"f{number}")
        elif rng.random() < 0.5:
            add("pointer", 65536 + 8 * number, start)
        for address, size in sizes.items():
            opcode = "ret" if address == last else rng.choices(opcodes, weights)[0]
            decode(address, size, opcode, starts if opcode == "call" else [*sizes])
            # Most offsets inside an instruction also decode, as something else.
            for inside in (a for a in range(address + 1, address + size) if rng.random() < 0.8):
                decode(inside, rng.randint(1, 5), rng.choices(opcodes, weights)[0], range(4096, at))


def compliance(rng, add):
    sites = {f"site{number}": rng.choice(["eu", "us"]) for number in range(6)}
    for site, region in sites.items():
        add("site_region", site, region)
    teams = [f"team{number}" for number in range(40)]
    for number, team in enumerate(teams[1:], 1):
        add("team", team, teams[rng.randrange(number // 3 + 1)], rng.randrange(10, 99) * 1000)
    people = [f"e{number}" for number in range(200)]
    for person in people:
        status = "active" if rng.random() < 0.93 else "left"
        details = rng.choice([*sites]), rng.randint(1, 7), rng.randint(2005, 2024), status
        add("employee", person, f"Name {person[1:]}", *details)
        for team in rng.sample(teams, 1 if rng.random() < 0.85 else 2):
            add("member", person, team)
        for course, share in ("security", 0.95), ("first aid", 0.3), ("privacy", 0.6):
            if rng.random() < share:
                add("training", person, course, rng.randint(2019, 2025))
        if rng.random() < 0.04:
            add("on_leave", person)
    services = [f"s{number}" for number in range(60)]
    for number, service in enumerate(services):
        add("service", service, rng.choice(teams), rng.randint(1, 2), rng.choice(["eu", "us"]))
        for other in rng.sample(services[:number], min(number, rng.randrange(3))):
            add("depends", service, other)
    for number in range(120):
        release = f"r{number}"
        add("release", release, rng.choice(services), rng.choice(people), rng.randrange(365))
        for place, check in enumerate(["build", "tests", "scan"]):
            outcome = "pass" if rng.random() < 0.92 else "fail"
            add("result", 3 * number + place, release, check, outcome, rng.randint(5, 900))
            if outcome == "fail" and rng.random() < 0.3:
                add("waiver", release, check)
        for reviewer in rng.sample(people, rng.randint(1, 3)):
            add("review", release, reviewer, "approve" if rng.random() < 0.9 else "reject")


def ontology(rng, add):
    roles = [f"role{number}" for number in range(12)]
    for number, role in enumerate(roles[1:], 1):
        add("role_parent", role, roles[rng.randrange(number // 2 + 1)])
    concepts, restrictions = [f"c{number}" for number in range(500)], {}

    def restriction(earlier):
        key = rng.choice(roles), rng.choice(earlier)
        add("restriction", restrictions.setdefault(key, f"some{len(restrictions)}"), *key)
        return restrictions[key]

    for number, concept in enumerate(concepts):
        add("concept", concept, f"Concept {number}")
        earlier = concepts[: number // 3 + 1]
        if number < 5:
            continue
        if rng.random() < 0.2:
            add("defined", concept, rng.choice(earlier), restriction(earlier))
            continue
        for _ in range(1 if rng.random() < 0.8 else 2):
            add("parent", concept, rng.choice(earlier))
        if rng.random() < 0.25:
            add("parent", concept, restriction(earlier))


FAMILIES = {each.__name__: each for each in (points_to, disassembly, compliance, ontology)}
