"""Each `whydl.toml` as it stands now, saved or not."""

import os

from whydl.base.stamps import stamp_of
from whydl.lsp.state.documents import Documents
from whydl.lsp.state.include_index import identity
from whydl.problems import errors
from whydl.project import Build, Project, build_of_test, project_files, read_project


class Projects:
    """A cache of the project files that have been read."""

    def __init__(self, documents: Documents) -> None:
        self._documents = documents
        self._read: dict[str, tuple[object, Project]] = {}

    def get(self, file: str) -> Project:
        """While the file is not valid, its last builds stay, with the new problems.

        Otherwise each key typed in it would fill the programs with errors of missing macros.
        """
        return self._documents.once(("project", file), lambda: self._current(file))

    def _current(self, file: str) -> Project:
        version = self._documents.version(file)
        basis, project = self._read.get(file, (None, None))
        if project is None or basis != (version, _existing(project)):
            earlier, text = project, version if isinstance(version, str) else None
            project = read_project(file, text)
            if earlier and errors(project.problems) and not project.builds:
                kept = (build._replace(problems=project.problems) for build in earlier.builds)
                project = project._replace(builds=tuple(kept))
            self._read[file] = (version, _existing(project)), project
        return project

    def above(self, path: str) -> list[Project]:
        """The projects in the folders above a file, the nearest first."""
        question = "projects above", os.path.dirname(path)
        return self._documents.once(question, lambda: [*map(self.get, project_files(path))])

    def build_of(self, main: str) -> Build | None:
        """The build that has this main file, or that a test file is built by."""
        builds = [build for project in self.above(main) for build in project.builds]
        builds += filter(None, (build_of_test(main, project) for project in self.above(main)))
        return next((build for build in builds if identity(build.main) == identity(main)), None)


def _existing(project: Project) -> list[bool]:
    """Which of the paths that reading the file checks are there."""
    paths = (path for build in project.builds for path in (build.main, *build.include))
    return [stamp_of(path) is not None for path in paths]
