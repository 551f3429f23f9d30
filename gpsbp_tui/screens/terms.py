"""What the words on each screen mean."""

FILES = {
    "Base": "The receiver on the mark whose coordinates you know.",
    "Rover": "The receiver on the mark that you want. The vector runs from base to rover.",
    "Orbits": "Navigation (broadcast) or SP3 (precise) files that cover the session. Those in a "
    "receiver's log or zip are used as well.",
    "Live": "A receiver on a serial port, a TCP address or an NTRIP caster. Its stream is recorded "
    "in this folder until you stop it or quit. Nothing is sent to a receiver.",
    "Antennas": "An ANTEX file of calibrations. Without one, unlike antennas can put the height "
    "out by centimetres. Once chosen it is remembered; press a on it again to go without.",
    "Fetch": "g says which orbits, calibrations or base station the job lacks, and then gets them "
    "from open archives. Nothing else in gpsbp downloads.",
    "Several files": "A station may have several, such as one an hour. B and R add to a slot.",
    "Campaign": "All the baselines of a folder, their loops and the adjusted coordinates.",
    "Your work": "Each change is kept at once and comes back when you open the folder again.",
}
SETTINGS = {
    "Mask": "Satellites below this elevation are left out. Raise it among trees or walls.",
    "Satellites": "Those that the receivers tracked, each with its highest elevation. Space "
    "switches one on or off.",
    "Sky plot": "North is up and the zenith is in the middle. The inner ring is the mask. A name "
    "in brackets is not in use.",
    "Times": "GPS time, which leads UTC by 18 s since 2017. Add Z to give UTC.",
    "Tolerance": "The 95% precision that a result must reach to pass: the metres, plus the parts "
    "per million of the length.",
    "Height": "Vertical, from the mark to the antenna reference point, usually its underside. "
    "Left empty, a field takes the file's value, shown faintly.",
    "Slant": "A height taped to the antenna's rim, as slant/radius/offset. The offset is how far "
    "the rim lies above the reference point. Both are remembered for that antenna.",
    "Break": "Two files of one receiver with a longer break between them are two set-ups.",
    "Base position": "X Y Z in metres, or latitude, longitude and ellipsoidal height, as degrees "
    "or as degrees, minutes and seconds. On a grid, add 'in' and the system's code or name, and "
    "for a height above sea level 'with' and a geoid file, then 'error' and its sigma in "
    "metres. "
    "Each 10 m of error costs about 0.5 mm a kilometre.",
}
ANSWER = {
    "Pass, flag, fail": "Pass: use it. Flag: usable once you have checked the reason. Fail: do "
    "not use it.",
    "Fixed": "The whole numbers of carrier cycles were found and validated, which gives "
    "millimetres.",
    "Float": "They were not. That takes hours to reach centimetres.",
    "95%": "The radius (horizontal) and the height (vertical) that hold the error 19 times in 20. "
    "It cannot know of a wrong antenna height or a tripod off its mark.",
    "Distance": "The straight line from mark to mark, on the slope.",
}
VECTOR = {
    "ECEF": "Earth-centred, Earth-fixed X, Y and Z, in the frame of the base coordinates.",
    "σ": "One standard deviation.",
    "Squared norm": "How far a set of integers lies from the float ambiguities. The best should "
    "be far smaller than the next; the ratio is the next over the best.",
    "Ellipse": "Where the rover lies 19 times in 20. The fixed point should be inside the float "
    "ellipse.",
    "Ell. height": "Above the WGS 84 ellipsoid, not above the sea.",
}
SKY = {
    "Sky plot": SETTINGS["Sky plot"],
    "Initial elevation": "At the base, at the satellite's first epoch in the solution.",
    "Reference": "The highest satellite of its system; ambiguities are shown against it.",
    "Multipath": "Reflections, measured by the scatter of the code between the receivers.",
    "Weight": "1, or less where a satellite fitted worse than the others.",
}
TRACKING = {
    "Tracked": "The receiver had carrier phase. A thin line was tracked but not used, for instance "
    "below the mask.",
    "Broken, gap": "Some of the epochs in that cell are missing, or all of them.",
    "Slip": "The count of cycles jumped. It is found between the receivers, so both bars show it.",
    "Outlier": "A single observation that did not fit, and was removed.",
}
RESIDUALS = {
    "Residual": "Observed less computed phase, between the receivers. Good data scatters about "
    "zero by a few millimetres. Waves are multipath; a step or a drift is a bad satellite.",
    "RMS": "Root mean square, in millimetres.",
    "Largest": "The size of the residuals through the session, on one scale for all satellites.",
    "↑ ↓, x, o": "A residual beyond the scale, which its satellite's own plot shows; a slip; an "
    "outlier.",
    "Zoom": "+ halves the time in view, around the cursor, and - doubles it. The view follows the "
    "cursor. The plot has at most 400 epochs of a session.",
    "Cutting time": "Move the cursor with ← and →, press Space, move on and press x. On the row "
    "All, the span is cut for every satellite.",
}
CONVERGENCE = {
    "Convergence": "The answer that the data up to each moment would have given, less the final "
    "one. It should settle, and stay within its band.",
    "Band": "The 95% error of that solution. An arrow is a point beyond the scale.",
}
AMBIGUITIES = {
    "Ambiguity": "The unknown count of whole cycles in an unbroken arc of phase, here for a "
    "satellite less the reference, and the rover less the base.",
    "(a) (b) (c)": "The float ambiguity, its integer part cut toward zero, and its fraction.",
    "(d) (e)": "The float after the Z-transformation, which mixes the rows to decorrelate them, "
    "and the integer found there.",
    "(f), Held": "The best integer, and whether it passed validation and was held.",
    "Arc": "A pair has a row for each arc. A satellite paired with itself is another arc of the "
    "reference.",
    "Ratio": "The second-best squared norm over the best. Near 1, some ambiguities are in doubt; "
    "the others may still be fixed.",
    "Success rate": "The chance of right integers that the geometry and the noise allow.",
    "Failure rate": "The chance, given these data, that the integers taken are wrong.",
    "χ²": "The size of the ellipsoid that was searched.",
}
EVENTS = {
    "Slip": "A jump of whole cycles. It is repaired where its size is certain; otherwise a new "
    "arc begins, with an ambiguity of its own.",
    "Outlier": TRACKING["Outlier"],
    "False alarm": "A receiver reported a loss of lock, but the phase shows no slip.",
    "Clock jump": "The receiver stepped its clock, which does no harm.",
    "Movement": "The antenna moved during the session.",
}
SETUP = {
    "Mark": "The point on the ground. Beside each value is its source.",
    "Ref. point": "The antenna reference point: the mark plus the antenna height.",
    "Phase centre": "Where the antenna receives each signal: east, north and up from the "
    "reference point.",
    "By code alone": "Good to a few metres; a check on the coordinates.",
}
WATCH = {
    "Field check": "The files are solved again whenever they grow. New files of the same "
    "receivers are taken in.",
    "Enough": "The result passes, or is flagged only for something that a setting puts right. "
    "The terminal's bell rings.",
    "Keep observing": "Not yet; the time still needed is an estimate.",
    "Base, rover": "The satellites in each end's latest epoch, by system, and the age of that "
    "epoch. A stream that is cut off is connected again.",
    "Next point": "n ends this occupation and asks for the next point's name and height. Press "
    "it before you lift the antenna, and accept the form once it stands on the next mark.",
}
DAY = {
    "Revisit": "No visit to this point was enough. Observe it again under the same name.",
    "Replaced": "Another visit to this point was enough, so the campaign skips this one.",
    "Check the flag": "There are enough data, but a setting needs a look, such as a height.",
}
INSPECT = {
    "Complete": "The share of the expected epochs that the file holds.",
    "Gap": "A break in the record.",
    "Slip": "A jump in the count of carrier cycles.",
    "Multipath": "The scatter of the code against the phase, in metres. Below 0.5 is a clean site.",
    "Strength": "Carrier to noise, in dB-Hz. Open sky gives 40 to 50.",
}
