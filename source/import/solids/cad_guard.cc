#include <csetjmp>
#include <ctime>
#include <interflux/internal/import/solids/cad_file.h>

#include <Message.hxx>
#include <Message_Messenger.hxx>
#include <OSD.hxx>
#include <Standard_ErrorHandler.hxx>
#include <Standard_Failure.hxx>

#include <csignal>
#include <iostream>
#include <mutex>

namespace Interflux::internal
{
  namespace
  {
    /// While this exists, OpenCASCADE prints nothing.
    class SilentMessages
    {
    public:
      SilentMessages()
        : printers(Message::DefaultMessenger()->Printers())
        , output(std::cout.rdbuf(&dropped))
        , errors(std::cerr.rdbuf(&dropped))
      {
        Message::DefaultMessenger()->ChangePrinters().Clear();
      }

      ~SilentMessages()
      {
        Message::DefaultMessenger()->ChangePrinters() = printers;
        std::cout.rdbuf(output);
        std::cerr.rdbuf(errors);
      }

    private:
      const Message_SequenceOfPrinters printers;
      std::stringbuf                   dropped;
      std::streambuf *const output, *const errors;
    };

    /// The readers follow null pointers in damaged files, and rely on
    /// OpenCASCADE to turn the signal into an exception. While this exists, it
    /// does.
    class FaultsAsExceptions
    {
    public:
      FaultsAsExceptions()
      {
        for (int number = 1; number < NSIG; ++number)
          sigaction(number, nullptr, &before[number]);
        OSD::SetSignal(false);
        for (int number = 1; number < NSIG; ++number)
          if (number != SIGSEGV && number != SIGBUS)
            sigaction(number, &before[number], nullptr);
      }

      ~FaultsAsExceptions()
      {
        for (const int number : {SIGSEGV, SIGBUS})
          sigaction(number, &before[number], nullptr);
      }

    private:
      std::array<struct sigaction, NSIG> before{};
    };
    /// Ends a step that takes many times as long as a sound file of this size
    /// does.
    class Deadline : public Message_ProgressIndicator
    {
    public:
      explicit Deadline(const GeometryFile &file)
        : file(file)
        , seconds(20 + 6e-5 * static_cast<double>(file.size))
        , start(std::clock())
      {}

      Standard_Boolean UserBreak() override
      {
        // The clock is slow to read, and this is asked for each facet.
        if (++n_calls % 64 == 0 && static_cast<double>(std::clock() - start) >
                                     seconds * CLOCKS_PER_SEC)
          file.refuse(sentence(
            "is damaged, or too intricate: its shapes were not built after ",
            std::lround(seconds),
            " s. Export it again, or only the solids that the problem needs."));
        return false;
      }

      void Show(const Message_ProgressScope & /*scope*/,
                const Standard_Boolean /*is_forced*/) override
      {}

    private:
      const GeometryFile &file;
      const double        seconds;
      const std::clock_t  start;
      unsigned int        n_calls = 0;
    };
  } // namespace

  void with_open_cascade(
    const GeometryFile                                     &file,
    const std::function<void(Message_ProgressIndicator &)> &work)
  {
    static std::mutex                 mutex;
    const std::lock_guard<std::mutex> lock(mutex);
    const SilentMessages              silent;
    const FaultsAsExceptions          faults;
    Deadline                          deadline(file);
    try
      {
        // This is OCC_CATCH_SIGNALS, which only OpenCASCADE's own build options
        // turn on.
        Standard_ErrorHandler handler;
        if (setjmp(handler.Label()) != 0) // NOLINT(cert-err52-cpp)
          {
            handler.Catches(STANDARD_TYPE(Standard_Failure));
            throw Standard_Failure();
          }
        work(deadline);
      }
    catch (const Standard_Failure &)
      {
        file.refuse(
          "is damaged: its shapes are not consistent. Export it again.");
      }
    catch (const std::ios_base::failure &)
      {
        file.refuse("is damaged or truncated. Export it again.");
      }
  }
} // namespace Interflux::internal
