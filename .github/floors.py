"""Print the oldest supported version of each dependency, as constraints for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["export"]:
    print(requirement.replace(">=", "=="))
print("pyparsing<3.3")  # later ones warn at the calls that old matplotlib makes
