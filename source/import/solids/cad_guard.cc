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
  } // namespace

  void with_open_cascade(const GeometryFile          &file,
                         const std::function<void()> &work)
  {
    static std::mutex                 mutex;
    const std::lock_guard<std::mutex> lock(mutex);
    const SilentMessages              silent;
    const FaultsAsExceptions          faults;
    try
      {
        OCC_CATCH_SIGNALS
        work();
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
