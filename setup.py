"""Maps the three source folders into the one installed package, sub-packages included."""

from setuptools import find_packages, setup

FOLDERS = {"ttdsl": "ttdsl", "ttdsl.grammar": "grammar", "ttdsl.backends": "backends"}

setup(
    package_dir=FOLDERS,
    packages=[
        *FOLDERS,
        *(f"{name}.{sub}" for name, folder in FOLDERS.items() for sub in find_packages(folder)),
    ],
    package_data={"": ["py.typed", "*.lark", "*.tt", "*.json", "*.css", "*.js", "*.html"]},
)
