#include <interflux/internal/base/side_by_side.h>
#include <interflux/internal/base/threads.h>

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdio>
#include <list>
#include <system_error>
#include <vector>

namespace Interflux::internal
{
  namespace
  {
    /// A forked process, and the pipe through which it sends its text and then
    /// a zero byte.
    class Child
    {
    public:
      Child(const std::size_t                              number,
            const std::function<std::string(std::size_t)> &work)
        : number(number)
      {
        std::array<int, 2> ends = {};
        if (pipe2(ends.data(), O_CLOEXEC) != 0)
          throw std::system_error(
            errno, std::generic_category(), "Cannot open a pipe");
        pipe    = ends[0];
        process = fork();
        if (process == 0)
          serve(work, ends[1]);
        const int cause = errno;
        close(ends[1]);
        if (process > 0)
          return;
        close(pipe);
        throw std::system_error(
          cause, std::generic_category(), "Cannot start a process");
      }

      Child(const Child &)            = delete;
      Child &operator=(const Child &) = delete;

      ~Child()
      {
        close(pipe);
        if (waitpid(process, nullptr, WNOHANG) != 0)
          return;
        kill(process, SIGKILL);
        waitpid(process, nullptr, 0);
      }

      /// Take what has arrived. False once the process has closed the pipe.
      bool receive()
      {
        std::array<char, 4096> block = {};
        const ssize_t          size  = read(pipe, block.data(), block.size());
        if (size > 0)
          received.append(block.data(), size);
        return size > 0 || (size < 0 && errno == EINTR);
      }

      std::optional<std::string> text() const
      {
        if (received.empty() || received.back() != '\0')
          return {};
        return received.substr(0, received.size() - 1);
      }

      const std::size_t number;
      int               pipe = -1;

    private:
      /// The life of the forked process. It runs none of its parent's
      /// destructors.
      [[noreturn]] void
      serve(const std::function<std::string(std::size_t)> &work,
            const int                                      end) const noexcept
      {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        const std::string text = work(number) + '\0';
        std::FILE *const  out  = fdopen(end, "w");
        _exit(out != nullptr &&
                  std::fwrite(text.data(), text.size(), 1, out) == 1 &&
                  std::fclose(out) == 0 ?
                0 :
                1);
      }

      pid_t       process = -1;
      std::string received;
    };
  } // namespace

  void run_side_by_side(
    const std::size_t                              count,
    const unsigned int                             n_processes,
    const std::function<std::string(std::size_t)> &work,
    const std::function<void(std::size_t, const std::optional<std::string> &)>
      &take)
  {
    constexpr int    milliseconds_between_looks = 100;
    std::list<Child> children;
    for (std::size_t next = 0; next < count || !children.empty();)
      {
        while (next < count && children.size() < n_processes)
          children.emplace_back(next++, work);

        std::vector<pollfd> pipes;
        pipes.reserve(children.size());
        for (const Child &child : children)
          pipes.push_back({child.pipe, POLLIN, 0});
        poll(pipes.data(), pipes.size(), milliseconds_between_looks);
        if (InterruptScope::is_requested())
          throw Interrupt();

        auto child = children.begin();
        for (const pollfd &pipe : pipes)
          if (pipe.revents == 0 || child->receive())
            ++child;
          else
            {
              take(child->number, child->text());
              child = children.erase(child);
            }
      }
  }
} // namespace Interflux::internal
