#include "tests/support/process.h"

#include <csignal>

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "proto/text.h"
#include "tests/support/test.h"

namespace vaiod::test {

Process::Process(const std::vector<std::string>& arguments) {
    std::vector<char*> argv;
    for (const std::string& argument : arguments)
        argv.push_back(const_cast<char*>(argument.c_str()));
    argv.push_back(nullptr);
    int both[2];
    int error[2];
    BOOST_TEST_REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, both) == 0);
    BOOST_TEST_REQUIRE(pipe2(error, O_CLOEXEC) == 0);
    const Fd childs[] = {Fd(both[1]), Fd(error[1])};

    pid_ = fork();
    BOOST_TEST_REQUIRE(pid_ >= 0);
    if (pid_ == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        std::signal(SIGPIPE, SIG_DFL);
        dup2(both[1], STDIN_FILENO);
        dup2(both[1], STDOUT_FILENO);
        dup2(error[1], STDERR_FILENO);
        execvp(argv[0], argv.data());
        perror(argv[0]);
        _exit(127);
    }
    io.emplace(Fd(both[0]));
    errors.emplace(Fd(error[0]));
}

Process::~Process() {
    if (!status_) {
        kill(pid_, SIGKILL);
        waitpid(pid_, nullptr, 0);
    }
}

void Process::signal(int number) const {
    if (!status_)
        kill(pid_, number);
}

void Process::end_input() {
    shutdown(io->fd(), SHUT_WR);
}

bool Process::is_running() {
    int status = 0;
    if (!status_ && waitpid(pid_, &status, WNOHANG) == pid_)
        status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    return !status_;
}

int Process::wait() {
    wait_until([this] { return !is_running() && errors->ended(); }, "a program to end");
    return *status_;
}

Outcome run(const std::vector<std::string>& arguments, std::string_view input) {
    Process process(arguments);
    process.io->send(input);
    process.end_input();
    return {process.wait(), process.io->rest(), process.errors->rest()};
}

std::string shell(const std::string& command) {
    const Outcome outcome = run({"sh", "-ec", command});
    BOOST_TEST_REQUIRE(outcome.status == 0, command << ": " << outcome.errors);
    return std::string(trim(outcome.output));
}

} // namespace vaiod::test
